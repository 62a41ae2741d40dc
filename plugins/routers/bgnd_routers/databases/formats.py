"""The formats. Every command loads them, so what reads a file is imported only then."""

import re

from bgnd_core.plugin import Contents, Format, InputError, TextFile

# A session's log may have much before the database.
_HEAD = 200_000
_TE_DATABASE = re.compile(r'"ted"\s*:\s*\{')
_IS_IS = re.compile(r"(?i)link.state\sdatabase|LSP\s?ID")


class IsIs(Format):
    """An IS-IS database, as FRR, IOS XR, IOS, Junos, SR OS or EOS prints it."""

    name, has_parts = "isis", True

    def recognises(self, file: TextFile) -> bool:
        if not _IS_IS.search(head := file.text[:_HEAD]):
            return False
        from bgnd_routers.databases.printout import without_noise
        from bgnd_routers.databases.vendors import VENDORS

        return any(vendor.recognises(without_noise(head)) for vendor in VENDORS)

    def read(self, file: TextFile) -> Contents:
        from bgnd_routers.databases.network import contents_of
        from bgnd_routers.databases.printout import read_printout, without_noise
        from bgnd_routers.databases.vendors import VENDORS

        text = without_noise(file.text)
        if (vendor := next((each for each in VENDORS if each.recognises(text)), None)) is None:
            raise InputError(
                "this is no IS-IS database of FRR, IOS XR, IOS, Junos, SR OS or EOS: it lacks their headings"
            )
        database = read_printout(file, vendor)
        if not any(each.adjacencies and not each.pseudonode for level in database.speakers.values() for each in level):
            raise InputError(f"this database lists no neighbours; print it with `{vendor.command}`")
        return contents_of(database, file.name, file.part)


class OspfTe(Format):
    """OSPF's traffic-engineering database, as FRR prints it in JSON."""

    name = "ospf-te"

    def recognises(self, file: TextFile) -> bool:
        return bool(_TE_DATABASE.search(file.text[:_HEAD]))

    def read(self, file: TextFile) -> Contents:
        from bgnd_routers.databases.network import contents_of
        from bgnd_routers.databases.ospf import read_te_database

        database = read_te_database(file)
        if not any(router.adjacencies for router in database.speakers["", ""]):
            raise InputError("this database has no edges between routers; is `mpls-te on` set in OSPF?")
        return contents_of(database, file.name, None)
