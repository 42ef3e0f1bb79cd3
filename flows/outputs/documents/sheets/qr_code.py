"""QR codes for the navigation links."""

import numpy as np
import zxingcpp


def qr_code(url: str) -> str:
    """The code as SVG, without a margin."""
    code = zxingcpp.create_barcode(url, zxingcpp.BarcodeFormat.QRCode, ec_level="L")
    dark = np.asarray(code.to_image(add_quiet_zones=False)) == 0
    # One stroke for each run of dark modules in a row: half the size of the library's own SVG.
    rows, edges = np.nonzero(np.diff(dark, prepend=False, append=False))
    runs = zip(edges[::2].tolist(), rows[::2].tolist(), edges[1::2].tolist(), strict=True)
    path = "".join(f"M{left} {row}H{right}" for left, row, right in runs)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 -0.5 {len(dark)} {len(dark)}">'
        f'<path fill="none" stroke="#000" d="{path}"/></svg>'
    )
