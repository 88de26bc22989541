"""The distribution network as arrays: its topology, power flows and operating limits.

These words are used throughout:

- A *node* is one phase of a bus, and a *conductor* is one phase of a branch.
- A *zone* is what stays connected with every switch open, and a *section* is one phase of a zone.
- A *link* is one phase of a switch, so it joins two sections.
- An *island* is what closed switches join to a substation or another grid-forming source.

Voltages are in per unit (pu) and complex powers in kVA. A current is given as the kVA that it
carries at 1 pu, and an impedance in pu per kVA.
"""
