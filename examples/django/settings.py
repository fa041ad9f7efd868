"""Django's admin with no passwords of its own. It believes Remote-User, so only guichet may reach it."""

# For a trial only: DEBUG makes runserver serve the admin's stylesheets.
DEBUG = True
SECRET_KEY = "an example secret: make your own"
ALLOWED_HOSTS = ["app.localhost"]
ROOT_URLCONF = "urls"
STATIC_URL = "static/"
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "django.sqlite3"}}

INSTALLED_APPS = [
    f"django.contrib.{app}" for app in ("admin", "auth", "contenttypes", "messages", "sessions", "staticfiles")
]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "remote_user.RemoteUserHeaderMiddleware",
    "remote_user.rights_from_groups",
    "django.contrib.messages.middleware.MessageMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "django.template.context_processors.request",
            ],
        },
    },
]

AUTHENTICATION_BACKENDS = ["django.contrib.auth.backends.RemoteUserBackend"]
# Django's own logout would last only until the next request.
LOGOUT_REDIRECT_URL = "/.guichet/logout"
# Over HTTPS, Django's CSRF check must know the scheme that the browser used.
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
