"""Binary files that are known and not read, each with its way out."""

from magscale.io.reading.formats.format import Format

FORMATS = (
    Format.signed(
        b"\xd0\xcf\x11\xe0", "an old xls file, or has a password. Save it as xlsx or CSV."
    ),
    Format.signed(
        b"\x28\xb5\x2f\xfd", "compressed with Zstandard. Unpack it, or pipe it in from zstdcat."
    ),
    Format.signed(
        b"version https://git-lfs", "a Git LFS pointer. Fetch the data with git lfs pull."
    ),
    Format.signed(
        tuple(bytes([0x80, protocol]) for protocol in range(2, 6)),
        "a pickle, which can run code. Save it as npy or Parquet.",
    ),
    Format.zipped(bool, "a zip archive, and neither xlsx nor npz. Unpack or convert it."),
    Format(
        lambda head: head.start[257:262] == b"ustar" and b"\0" in head.start,
        "a tar archive. Unpack it.",
    ),
)
