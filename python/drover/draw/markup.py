"""HTML in which all text is escaped unless it is marked as markup."""

import base64
import hashlib
import html
import os
from importlib import resources
from pathlib import Path

LONGEST_SHOWN = 200  # characters


class Markup(str):
    pass


def join(*children: str) -> Markup:
    return Markup("".join(c if isinstance(c, Markup) else html.escape(c) for c in children))


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An attribute's trailing underscore is dropped, and others become hyphens."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    end = "" if name in ("img", "input", "link", "meta") else f"{join(*children)}</{name}>"
    return Markup(f"<{name}{listed}>{end}")


def shortened(text: str) -> Markup:
    """A long text, such as a floor plan, shows only its start until it is clicked on."""
    if len(text) <= LONGEST_SHOWN:
        return join(text)
    return tag("details", tag("summary", f"{text[:60]}…"), text)


def resource(name: str) -> Markup:
    return Markup(resources.files("drover.draw").joinpath(name).read_text(encoding="utf-8"))


def data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def document(title: str, *body: str, script: Markup | None = None) -> bytes:
    """Its policy lets a browser fetch nothing, and run no script but this one."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'"
        body = (*body, tag("script", script))
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", resource("page.css")),
    )
    page = tag("html", head, tag("body", *body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n".encode(errors="replace")


def save(path: Path, content: bytes) -> None:
    """A failure leaves the file that was there. Devices and pipes are written to directly."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    target = path.resolve()
    partial = target.with_name(f".drover-{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
