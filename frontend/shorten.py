"""A program that turns shorten-coded SPHERE on standard input into WAV on standard output.

A few bytes of shorten can stand for a billion samples, and `desphere` takes no limit. So it runs in a process
of its own, whose memory and time the system bounds.
"""

import sys
from contextlib import suppress

SPARE_BYTES, BYTES_A_SAMPLE = 128 << 20, 128  # the decoder holds samples as Python's integers, in lists
SPARE_SECONDS, SECONDS_A_SAMPLE = 10, 1e-4


def main(samples: int) -> None:
    """Decodes a file whose header states so many `samples`."""
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        seconds = SPARE_SECONDS + round(SECONDS_A_SAMPLE * samples)
        memory = SPARE_BYTES + BYTES_A_SAMPLE * samples
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))

    import desphere

    try:
        sys.stdout.buffer.write(desphere.transcode_bytes(sys.stdin.buffer.read()))
    except MemoryError:
        sys.exit("it holds far more than its header states")
    except (desphere.DesphereError, ValueError, IndexError, OverflowError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(int(sys.argv[1]))
