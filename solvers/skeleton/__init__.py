"""The solid: the displacement that balances a pressure and the loads."""
