"""Keep the credentials in a URI out of everything that is shown or saved."""

import re
from urllib.parse import unquote

_USER_INFO = re.compile(r"(?<=://)(?!/)\S*@")
_QUERY_SECRET = re.compile(r"(?i)([?&;][\w-]*(?:password|passwd|pwd|token|secret|key)=)[^&;\s'\"]+")


def redact(text: str) -> str:
    return _QUERY_SECRET.sub(r"\1***", _USER_INFO.sub("***@", text))


def has_credentials(text: str) -> bool:
    return redact(text) != text


def tracking_environment(uri: str) -> dict[str, str]:
    """MLflow's variables for a URI. HTTP credentials move out of it, as MLflow logs the URI."""
    match = re.fullmatch(r"(https?://)(.*)@(.*)", uri)
    if not match:
        return {"MLFLOW_TRACKING_URI": uri}
    user, _, password = match[2].partition(":")
    return {
        "MLFLOW_TRACKING_URI": match[1] + match[3],
        "MLFLOW_TRACKING_USERNAME": unquote(user),
        "MLFLOW_TRACKING_PASSWORD": unquote(password),
    }
