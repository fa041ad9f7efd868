"""mozilla-django-oidc.

Run `python -m django migrate`, then `runserver 127.0.0.1:8081`, each with `--settings django_settings`.
"""

OIDC_RP_CLIENT_ID = "django"
OIDC_RP_CLIENT_SECRET = "an-example-secret-make-your-own"
OIDC_RP_SIGN_ALGO = "RS256"
OIDC_OP_AUTHORIZATION_ENDPOINT = "http://localhost:8080/authorize"
OIDC_OP_TOKEN_ENDPOINT = "http://localhost:8080/token"
OIDC_OP_USER_ENDPOINT = "http://localhost:8080/userinfo"
OIDC_OP_JWKS_ENDPOINT = "http://localhost:8080/keys"
AUTHENTICATION_BACKENDS = ["mozilla_django_oidc.auth.OIDCAuthenticationBackend"]
LOGIN_URL = "oidc_authentication_init"

# The rest is the smallest site that has users.
SECRET_KEY = "an example secret: make your own"
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = "django_urls"
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "django.sqlite3"}}
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "mozilla_django_oidc",
]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    # Asks guichet again every 15 minutes, with prompt=none.
    "mozilla_django_oidc.middleware.SessionRefresh",
]
