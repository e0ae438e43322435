from paramshap.results import Result


def notebook_html(result: Result) -> str:
    raise NotImplementedError
