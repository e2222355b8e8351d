"""`dbp encode` and `dbp decode`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from dbp.cli.options import CodeArgument, MaxStates, option


class Output(StrEnum):
    """The fields of a decoder's result that `dbp decode` can print."""

    MESSAGE = "message"
    CODEWORD = "codeword"
    LLR = "llr"


FrameFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="Text or CSV with a frame per line, .npy, or - for standard input."
    ),
]
OutFile = Annotated[
    str,
    typer.Option(
        metavar="FILE", show_default=False, help="Write to a .txt, .csv or .npy file instead."
    ),
]


def encode(
    code: CodeArgument, file: FrameFile, out: OutFile = "-", max_states: MaxStates = None
) -> None:
    """Encode messages of k bits, and print the n bits sent for each."""
    from dbp.codes import load_code
    from dbp.formats.files import protecting_inputs
    from dbp.formats.frames import reading_frames, writing_frames

    with protecting_inputs():
        loaded = load_code(code, max_states)
        with (
            reading_frames(file, loaded.k, bits=True) as batches,
            writing_frames(out, loaded.n, "uint8") as write,
        ):
            for messages in batches:
                write(loaded.encode(messages))


def decode(
    code: CodeArgument,
    file: FrameFile,
    decoder: Annotated[str, option("SPEC", "A decoder, such as turbo:iterations=6.")] = "dbp",
    output: Annotated[
        Output, typer.Option(case_sensitive=False, help="What to print for each frame.")
    ] = Output.MESSAGE,
    out: OutFile = "-",
    flip_sign: Annotated[
        bool, typer.Option("--flip-sign", help="Positive means bit 1, in input and output.")
    ] = False,
    hard: Annotated[bool, typer.Option("--hard", help="The input is bits, 0 and 1.")] = False,
    sigma: Annotated[
        float | None, option("S", "The input is ±1 plus noise of this standard deviation.")
    ] = None,
    variance: Annotated[float | None, option("V", "The same, by the noise variance.")] = None,
    ebn0: Annotated[float | None, option("DB", "The same, by Eb/N0.")] = None,
    esn0: Annotated[float | None, option("DB", "The same, by Es/N0.")] = None,
    probability: Annotated[
        float | None, option("P", "With --hard, the chance that a bit is wrong.", 0.05)
    ] = None,
    max_states: MaxStates = None,
) -> None:
    """Decode frames of n LLRs, ln P(0)/P(1), and print the message of each."""
    from dbp.cli.received import interpret_flags
    from dbp.codes import load_code
    from dbp.decoders import make_decoder
    from dbp.formats.files import protecting_inputs
    from dbp.formats.frames import reading_frames, writing_frames

    with protecting_inputs():
        loaded = load_code(code, max_states)
        received = interpret_flags(
            loaded.k / loaded.n,
            hard=hard,
            flip_sign=flip_sign,
            sigma=sigma,
            variance=variance,
            ebn0=ebn0,
            esn0=esn0,
            probability=probability,
        )
        chosen = make_decoder(decoder, loaded)
        width = loaded.k if output is Output.MESSAGE else loaded.n
        frames = unconverged = 0
        with (
            reading_frames(file, loaded.n, bits=hard) as batches,
            writing_frames(out, width, "float32" if output is Output.LLR else "uint8") as write,
        ):
            for values in batches:
                result = chosen.decode(received.llr(values), first_frame=frames)
                decoded = getattr(result, output)
                write(-decoded if flip_sign and output is Output.LLR else decoded)
                frames += len(values)
                unconverged += len(values) - int(result.converged.sum())
    if unconverged:
        print(
            f"dbp: {unconverged} of {frames} frames did not converge, and may be wrong.",
            file=sys.stderr,
        )
