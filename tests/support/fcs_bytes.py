"""FCS files written byte by byte from the standard, independently of any reader."""

import struct


def encode(value, kind, bits, big_endian):
    if kind == "I":
        return int(value).to_bytes(bits // 8, "big" if big_endian else "little")
    return struct.pack((">" if big_endian else "<") + ("f" if kind == "F" else "d"), value)


def data_set(
    rows,
    forms,
    names=None,
    big_endian=False,
    version="3.1",
    delimiter="/",
    extra=None,
    lower_case=False,
    header_offsets=True,
    end_error=0,
    has_next=False,
):
    """`forms` holds a (type, bits) for each channel. A None in `extra` removes that keyword."""
    data = b"".join(
        encode(value, *form, big_endian)
        for row in rows
        for value, form in zip(row, forms, strict=True)
    )
    keywords = {
        "$BYTEORD": "4,3,2,1" if big_endian else "1,2,3,4",
        "$DATATYPE": forms[0][0],
        "$MODE": "L",
        "$PAR": len(forms),
        "$TOT": len(rows),
    }
    for n, (kind, bits) in enumerate(forms, 1):
        name = names[n - 1] if names else f"FL{n}-A"
        keywords |= {
            f"$P{n}N": name,
            f"$P{n}B": bits,
            f"$P{n}E": "0,0",
            f"$P{n}R": 2 ** min(bits, 32),
        }
        if kind != forms[0][0]:
            keywords[f"$P{n}DATATYPE"] = kind

    def text(begin):
        end = begin + len(data) - 1
        places = {
            "$BEGINDATA": begin,
            "$ENDDATA": end + end_error,
            "$NEXTDATA": (end + 1) * has_next,
        }
        pairs = {key: f"{value:010}" for key, value in places.items()} | keywords | (extra or {})
        fields = [
            field
            for key, value in pairs.items()
            if value is not None
            for field in (
                key.lower() if lower_case else key,
                str(value).replace(delimiter, delimiter * 2),
            )
        ]
        return (delimiter + delimiter.join(fields) + delimiter).encode()

    begin = 58 + len(text(0))
    offsets = (begin, begin + len(data) - 1 + end_error) if header_offsets else (0, 0)
    header = f"FCS{version}    " + "".join(f"{at:8}" for at in (58, begin - 1, *offsets, 0, 0))
    return header.encode() + text(begin) + data
