"""The ledger of the paper's claims, and checks of a user's formula."""
