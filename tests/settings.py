"""The product's settings, with a throwaway home, so that no test can reach a real installation."""

import atexit
import os
import shutil
import tempfile

for name in list(os.environ):
    if name.startswith("CARDSYS_") or name in ("DATABASE_URL", "REDIS_URL"):
        del os.environ[name]
os.environ["CARDSYS_HOME"] = tempfile.mkdtemp(prefix="cardsys-test-")
os.environ["CARDSYS_LANGUAGE"] = "en"
atexit.register(shutil.rmtree, os.environ["CARDSYS_HOME"], ignore_errors=True)

from cardsys.site.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
