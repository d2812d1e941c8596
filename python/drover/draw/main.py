"""Where the program enters: the job is the first argument, and its data is on standard input."""

import sys

from drover.draw import style
from drover.draw.plot_data import BadInput, PlotData


def main() -> int:
    style.use()
    data = PlotData(output="")
    try:
        data = PlotData.read(sys.stdin.buffer)
        if sys.argv[1] == "report":
            from drover.draw.report import write
        elif sys.argv[1] == "view":
            from drover.draw.view import write
        else:
            from drover.draw.replay import write
        path = write(data)
    except BadInput as error:
        print(f"drover: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        where = error.filename or data["output"]
        print(f"drover: cannot write '{where}': {error.strerror or error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 1
    sys.stdout.buffer.write(bytes(path) + b"\n")
    return 0
