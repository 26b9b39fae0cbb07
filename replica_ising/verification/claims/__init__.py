"""The claims of the ledger, one topic a module, and the means of checking them.

"The paper" is Bachschmid-Romano and Opper, "A statistical physics approach to learning curves
for the Inverse Ising problem". Its appendices are lettered A to G in the order they appear.
"""
