"""The command's entry point. It lies outside exactseg so that it can report a failed import."""

import sys


def main() -> int:
    try:
        from exactseg._command import main as run
    except ImportError as error:
        print(f"exactseg: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return run()
