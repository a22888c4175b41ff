"""What every stage shares. Import from the modules: only some of them need torch."""
