"""docs/protocol.md, "Datagram" and "Keys"."""

import ctypes
import hmac
import re
import struct
from typing import NamedTuple

FILES, END, PIPE, REPORT, THANKS, STREAM = range(6)

xxhash = ctypes.CDLL("libxxhash.so.0")
xxhash.XXH3_64bits.restype = ctypes.c_uint64
crypto = ctypes.CDLL("libcrypto.so.3")
crypto.EVP_CIPHER_CTX_new.restype = crypto.EVP_aes_256_gcm.restype = ctypes.c_void_p
EVP_CTRL_GCM_SET_TAG = 0x11


class Datagram(NamedTuple):
    type: int
    profile: int
    id: int
    K: int
    segment: int
    block: int
    blocks: int
    payload: bytes

    @property
    def first(self) -> int:
        """What a stream has in place of block and blocks."""
        return self.block << 16 | self.blocks


def read_key(file: bytes) -> bytes:
    visible = re.sub(rb"#[^\r\n]*|[^!-~]", b"", file).decode().lower()
    match = re.fullmatch("nbfec-key-1:([0-9a-f]{64})", visible)
    if not match:
        raise ValueError("not a key")
    return bytes.fromhex(match[1])


def aes_gcm_open(key: bytes, nonce: bytes, associated: bytes, text: bytes, tag: bytes) -> bytes:
    context = ctypes.c_void_p(crypto.EVP_CIPHER_CTX_new())
    plain, size = ctypes.create_string_buffer(len(text)), ctypes.byref(ctypes.c_int())
    crypto.EVP_DecryptInit_ex(context, ctypes.c_void_p(crypto.EVP_aes_256_gcm()), None, key, nonce)
    crypto.EVP_DecryptUpdate(context, None, size, associated, len(associated))
    crypto.EVP_DecryptUpdate(context, plain, size, text, len(text))
    crypto.EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_SET_TAG, len(tag), tag)
    authentic = crypto.EVP_DecryptFinal_ex(context, plain, size) == 1
    crypto.EVP_CIPHER_CTX_free(context)
    if not authentic:
        raise ValueError("unauthentic")
    return plain.raw


def parse(data: bytes, key: bytes | None = None) -> Datagram:
    if data[:2] != b"\xfe\xc1" or len(data) < (44 if key else 32):
        raise ValueError("not a datagram of version 1")
    keyed, type, profile = data[2] >> 7, data[2] >> 4 & 7, data[2] & 15
    if keyed != bool(key):
        raise ValueError("keyed" if keyed else "unkeyed")
    if key:
        scope = b"\2" + data[8:24] if type in (REPORT, THANKS) else b"\1" + data[8:16] + bytes(8)
        # HKDF-Expand to 32 bytes is one round of HMAC.
        derived = hmac.digest(key, b"nbfec 1" + scope + b"\1", "sha256")
        payload = aes_gcm_open(derived, bytes(4) + data[:8], data[:28], data[28:-16], data[-16:])
    else:
        checksum = xxhash.XXH3_64bits(data, ctypes.c_size_t(len(data) - 4)) % 2**32
        if checksum != int.from_bytes(data[-4:], "big"):
            raise ValueError("damaged")
        payload = data[28:-4]
    id, K, segment, block, blocks = struct.unpack_from(">IHHHH", data, 16)
    return Datagram(type, profile, id, K, segment, block, blocks, payload)
