"""The method `fpv`: fact probability vectors (Wilken, Cohausz, Bartelt and Stuckenschmidt, ECAI 2024)."""
