"""Formats that are known but not read, each with the way to a table."""

import re

from .._support._errors import InputValueError

_TRAJECTORY = "measure something along it first, and save that as a table"
_BINARY = [
    (rb"\xff\xff\x26\xfd\0\0\0", "a GROMACS energy file", "extract its series with gmx energy"),
    (rb"\0\0\x07\xcb(....).{44}\1|.{12}GMX_trn_file", "a GROMACS trajectory", _TRAJECTORY),
    (
        rb"\0\x02\x9f\x29\0\0|\0\0\0.\0\0\0.VERSION ",
        "a GROMACS state",
        "use gmx energy on the .edr",
    ),
    (rb"(T\0\0\0|\0\0\0T)(CORD|VELD)", "a DCD trajectory", _TRAJECTORY),
    (rb"\xdf\x65\xdf\x65\xdf\x65\xdf\x65", "a GSD file", "export its log with the gsd package"),
    (rb"SQLite format 3\0", "an SQLite database", "export CSV with sqlite3 or opp_scavetool"),
    (rb"MATLAB 5\.0 MAT", "a MATLAB file", "save it with -v7.3, or use writematrix"),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]\0", "a file of R", "export it with write.csv"),
    (rb"\x80[\x04\x05]\x95.{4}\0{4}", "a pickle, which is never loaded", "save it as .npy or CSV"),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "an old or encrypted Office file", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument", "save it as .xlsx"),
    (rb"root\0\0", "a ROOT file", "export the branches, as with uproot"),
    (rb"SIMPLE  = {20}T", "a FITS file", "export the table, as with astropy"),
    (rb"CDF\x05\0", "a CDF-5 file", "convert it with nccopy -k nc4"),
    (rb"FEA1\0|\xff{4}..\0\0\x10\0\0\0", "an old or streamed Arrow file", "save it as Parquet"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", "pipe it in through zstd -dc"),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", "pipe it in through lz4 -dc"),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|.{257}ustar[\0 ]", "an archive", "unpack it"),
]
_TEXT = [
    (
        rb"\n(Log file opened on .*\nHost: | +:-\) +G ?R ?O ?M ?A ?C ?S| +Energies \(kJ/mol\)\n)",
        "a GROMACS log",
        "extract the series from the run's .edr file with gmx energy",
    ),
    (
        rb"\n +(Amber +\d+ +(PMEMD|SANDER)|NSTEP = .*\n Etot )",
        "the output of AMBER",
        "extract the series with cpptraj's readdata and writedata, or with process_mdout.perl",
    ),
    (
        rb"\n +N +E +dE +d eps +ncg |\n(DAV|RMM|CG ): .*\n +\d+ [FT]= ",
        "an OSZICAR or a log of VASP",
        "keep the lines of the ionic steps, as with grep 'F=' OSZICAR",
    ),
    (rb"\A\n vasp\.\d", "an OUTCAR of VASP", "use the lines of grep 'F=' OSZICAR"),
    (
        rb"\A\n.*\n *ENERGY UNITS *=",
        "a STATIS file of DL_POLY",
        "write each record on one line, as with the Statis class of dlpoly-py",
    ),
    (
        rb"\A\n *\d+ *\n.*\n( *[A-Z][a-z]?([ \t]+-?\d+\.[-+\deE]*){3,}[ \t]*\n){2}",
        "an XYZ trajectory",
        "compute a series from its frames, as with ASE or MDAnalysis",
    ),
    (
        rb"\A\s*<(\?xml |!--|[A-Za-z][-\w:.]*(>\s*<| [-\w:]+=))",
        "XML",
        "convert it to CSV, as SUMO's tools/xml/xml2csv.py does for its output",
    ),
    (rb'\A\s*\[\s*\{\s*"', "a JSON array", "write an object a line, as with jq -c '.[]'"),
    (rb"\nITEM: TIMESTEP\n", "a LAMMPS dump", "write the series with thermo or fix ave/time"),
    (rb"\nDYNA DYN: .*\nDYNA PROP:", "the output of CHARMM", "keep the lines of grep 'DYNA>'"),
]


def refuse_known_binary(head: bytes) -> None:
    for signature, what, remedy in _BINARY:
        if re.match(signature, head, re.S):
            raise InputValueError(f"is {what}, a format that is not read; {remedy}")


def refuse_known_text(head: bytes) -> None:
    """`head` starts with a line end."""
    for signature, what, remedy in _TEXT:
        if re.search(signature, head):
            raise InputValueError(f"is {what}, which is not one table; {remedy}")
