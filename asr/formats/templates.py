"""HTML from templates. Each extends `base.html`, and all that it is given is escaped."""


def filled_template(package: str, template: str, title: str, **values: object) -> str:
    """The page called `title`, from the `template` in `package` and its `values`."""
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package, "."), PackageLoader("asr.formats", ".")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(title=title, **values)
    return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode
