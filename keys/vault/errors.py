class VaultError(Exception):
    """A key cannot be stored or used. The message is translated, and holds no key."""
