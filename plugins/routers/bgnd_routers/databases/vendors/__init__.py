"""How each vendor prints an IS-IS database. `printout` says what a rule is."""

from bgnd_routers.databases.vendors import cisco, eos, frr, junos, sros

VENDORS = frr.FRR, eos.EOS, sros.SR_OS, junos.JUNOS, cisco.CISCO
