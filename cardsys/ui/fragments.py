"""Drawing a piece of a page, such as a table or a link, from its template.

A fragment's template may be indented for reading. Its line breaks and indentation are dropped as it is loaded, so they
never reach the page. Each is loaded once, so restart the server after editing one.
"""

from functools import cache

from django.template import Context, Engine, Template
from django.utils.html import format_html
from django.utils.safestring import SafeString


def render(template: str, **context: object) -> SafeString:
    """Draw a fragment. Text that is not marked safe is escaped, and numbers are not localised.

    Give dates as text, since a template would spell them out.
    """
    return _loaded(template).render(Context(context, use_l10n=False))


def fill(template: str, **values: object) -> SafeString:
    """Draw a fragment that has only plain `{{ name }}` slots, with no tags or filters. Values are escaped as text.

    This is quicker than `render`, and is for what a long table has in every row.
    """
    return format_html(_pattern(template, *values), **values)


@cache
def _loaded(template: str) -> Template:
    found = Engine.get_default().get_template(template)
    return Template("".join(line.strip() for line in found.source.splitlines()), found.origin, template)


@cache
def _pattern(template: str, *slots: str) -> str:
    """The template as a format string, with `{name}` for each slot."""
    return render(template, **{slot: f"{{{slot}}}" for slot in slots})
