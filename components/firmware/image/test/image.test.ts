import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { testWith } from '../../../testing/test/outside-programs.js';
import { scratchFolder } from '../../../testing/test/scratch.js';
import { PUBLIC_PEM, release, seededBytes, STRANGER, VENDOR, withFlippedByte } from '../../test/firmware.js';
import { signDetached, verifyDetached } from '../detached.js';
import { parseImage } from '../format.js';
import { decodeFirmware, encodeIntelHex } from '../intel-hex.js';
import { signImage } from '../sign.js';
import { verifyImage } from '../verify.js';
import { formatVersion, parseVersion } from '../version.js';

const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const keys = [VENDOR.publicKey];
const PAYLOAD = hex('c0dec0de');
const KEY_HASH = sha256(VENDOR.publicKey.export({ format: 'der', type: 'spki' }));
const PAIRS = {
  ecdsa: VENDOR,
  ed25519: generateKeyPairSync('ed25519'),
  rsa: generateKeyPairSync('rsa', { modulusLength: 2048 }),
};

// Version 1.2.3+4 with a 1 KiB header, security counter 7, and a dependency on component 1 at 2.0.5.
const SIGNED = {
  little: Buffer.concat([
    hex('3db8f396 00000000 0004 1c00 04000000 00000000 0102 0300 04000000 00000000'),
    Buffer.alloc(992, 0xff),
    hex('c0dec0de  0869 1c00  5000 0400 07000000  4000 0c00 01000000 0200 0500 00000000'),
  ]),
  big: Buffer.concat([
    hex('96f3b83d 00000000 0400 001c 00000004 00000000 0102 0003 00000004 00000000'),
    Buffer.alloc(992, 0xff),
    hex('c0dec0de  6908 001c  5000 0004 00000007  4000 000c 01000000 0200 0005 00000000'),
  ]),
};
const OPTIONS = {
  version: '1.2.3+4',
  headerSize: 1024,
  securityCounter: 7,
  dependencies: [{ component: 1, minimumVersion: '2.0.5' }],
};

/** Completes an image without the code under test. */
function assembled(order, { padding = 0, extra = [] } = {}) {
  const u16 = (value) => Buffer.from(order === 'big' ? [value >> 8, value] : [value, value >> 8]);
  const signature = Buffer.concat([sign('sha256', SIGNED[order], VENDOR.privateKey), Buffer.alloc(padding)]);
  const tlvs = [[0x10, sha256(SIGNED[order])], [0x01, KEY_HASH], [0x22, signature], ...extra];
  const body = Buffer.concat(tlvs.flatMap(([type, value]) => [Buffer.of(type, 0), u16(value.length), value]));
  return Buffer.concat([SIGNED[order], u16(0x6907), u16(body.length + 4), body]);
}

describe.each(['little', 'big'])('a %s-endian image', (order) => {
  test('is laid out as MCUboot specifies', async () => {
    const image = Buffer.from(
      await signImage(PAYLOAD, { ...OPTIONS, key: null, bigEndian: order === 'big' }),
    );
    const hashTlv = hex(order === 'big' ? '6907 0028 1000 0020' : '0769 2800 1000 2000');
    expect(image).toEqual(Buffer.concat([SIGNED[order], hashTlv, sha256(SIGNED[order])]));
  });

  test('verifies with protected TLVs, a 1 KiB header, a zero-padded signature and slot padding', async () => {
    const image = assembled(order, { padding: 2 });
    expect(await verifyImage(Buffer.concat([image, Buffer.alloc(99, 0xff)]), { keys })).toMatchObject({
      version: { major: 1, minor: 2, patch: 3, build: 4 },
      securityCounter: 7,
      dependencies: [{ component: 1, minimumVersion: { major: 2, minor: 0, patch: 5, build: 0 } }],
      size: image.length,
      digest: sha256(SIGNED[order]),
      signer: KEY_HASH,
    });
  });
});

describe('verifying', () => {
  test('refuses a change to any byte, and any shortening', async () => {
    const image = await signImage(PAYLOAD, { ...OPTIONS, headerSize: 32, key: VENDOR.privateKey });
    const codes = new Set();
    for (let at = 0; at < image.length; at++) {
      for (const bad of [withFlippedByte(image, at), image.subarray(0, at)]) {
        codes.add(
          await verifyImage(bad, { keys }).then(
            () => `passed at ${at}`,
            (error) => error.code,
          ),
        );
      }
    }
    expect([...codes].sort()).toEqual(['INVALID_ARGUMENT', 'INVALID_SIGNATURE']);
  });

  test('refuses a changed payload whose hash was made to match', async () => {
    const image = withFlippedByte(assembled('little'), 1024);
    image.set(sha256(image.subarray(0, SIGNED.little.length)), SIGNED.little.length + 8);
    await expect(verifyImage(image, { keys })).rejects.toThrow(/signature of the image is not valid/);
  });

  test('names a wrong key, and finds the right one among several', async () => {
    const image = await release(1);
    await expect(verifyImage(image, { keys: [STRANGER.publicKey], allowUnsigned: true })).rejects.toThrow(
      /signed with another key/,
    );
    await expect(verifyImage(image, { keys: [PAIRS.rsa.publicKey, PUBLIC_PEM] })).resolves.toMatchObject({
      signer: KEY_HASH,
    });
  });

  test('passes an unsigned image only when told to', async () => {
    const image = await release(1, { key: null });
    await expect(verifyImage(image, { keys })).rejects.toThrow(/not signed/);
    expect((await verifyImage(image, { keys, allowUnsigned: true })).signer).toBeUndefined();
  });

  test('ignores a security counter that is not signed', async () => {
    expect(
      (await verifyImage(assembled('little', { extra: [[0x50, hex('ff000000')]] }), { keys }))
        .securityCounter,
    ).toBe(7);
  });

  test('reads a key however it was saved', async () => {
    const image = await release(1);
    const crlf = `\ufeff${PUBLIC_PEM.replaceAll('\n', ' \r\n')}`;
    for (const key of [
      Buffer.from(crlf),
      Buffer.from(crlf, 'utf16le'),
      VENDOR.publicKey.export({ format: 'der', type: 'spki' }),
    ]) {
      await expect(verifyImage(image, { keys: [key] })).resolves.toBeDefined();
    }
  });

  test('parsing any damage gives an image or one of our errors', () => {
    const image = assembled('little');
    const place = fc.oneof(fc.nat(31), fc.integer({ min: 1028, max: image.length - 1 }));
    const property = fc.property(fc.array(fc.tuple(place, fc.nat(255))), (edits) => {
      const damaged = Buffer.from(image);
      for (const [at, byte] of edits) damaged[at] = byte;
      try {
        return parseImage(damaged).size <= damaged.length;
      } catch (error) {
        return error.code === 'INVALID_ARGUMENT';
      }
    });
    fc.assert(property, { seed: 3, numRuns: 500 });
  });
});

describe.each(Object.entries(PAIRS))('openssl and a key for %s', (name, { privateKey, publicKey }) => {
  function openssl(files, command) {
    const cwd = scratchFolder({ ...files, key: privateKey.export({ format: 'pem', type: 'pkcs8' }) });
    return execFileSync('openssl', command.split(' '), { cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  }
  const verifyCommand = (options = '') =>
    name === 'ed25519'
      ? 'pkeyutl -verify -rawin -inkey key -sigfile sig -in data'
      : `dgst -sha256 -prverify key ${options}-signature sig data`;

  testWith('openssl')('agree on the signature and key hash inside an image', async () => {
    const image = await signImage(PAYLOAD, { ...OPTIONS, key: privateKey });
    const [, keyHash, signature] = (await verifyImage(image, { keys: [publicKey] })).unprotectedTlvs;
    expect(signature.type).toBe({ ecdsa: 0x22, ed25519: 0x24, rsa: 0x20 }[name]);
    const data = name === 'ed25519' ? sha256(SIGNED.little) : SIGNED.little;
    const pss = name === 'rsa' ? '-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:32 ' : '';
    expect(String(openssl({ data, sig: signature.value }, verifyCommand(pss)))).toMatch(/Verified/);
    const der = openssl(
      {},
      name === 'rsa' ? 'rsa -in key -RSAPublicKey_out -outform der' : 'pkey -in key -pubout -outform der',
    );
    expect(Buffer.from(keyHash.value)).toEqual(sha256(der));
  });

  testWith('openssl')('agree on detached signatures, both ways', async () => {
    const data = seededBytes(500, 1);
    expect(String(openssl({ data, sig: await signDetached(data, privateKey) }, verifyCommand()))).toMatch(
      /Verified/,
    );
    const theirs = openssl(
      { data },
      name === 'ed25519' ? 'pkeyutl -sign -rawin -inkey key -in data' : 'dgst -sha256 -sign key data',
    );
    await verifyDetached(data, theirs, [publicKey]);
    await expect(verifyDetached(withFlippedByte(data, 9), theirs, [publicKey])).rejects.toMatchObject({
      code: 'INVALID_SIGNATURE',
    });
  });
});

describe('signing', () => {
  test.each([
    [{ version: '256.0.0' }, /not a version/],
    [{ version: '1.0.0-rc1' }, /not a version/],
    [{ securityCounter: 2 ** 32 }, /security counter must be from 0 to 4294967295/],
    [{ headerSize: 16 }, /at least 32/],
    [{ headerSize: 32, headerReserved: true }, /does not begin with 32 zeros/],
    [{ protectedTlvs: [{ type: 0x50, value: PAYLOAD }] }, /from 0xa0/],
    [{ key: VENDOR.publicKey }, /needs the private one/],
    [{ key: generateKeyPairSync('ec', { namedCurve: 'P-521' }).privateKey }, /secp521r1/],
    [{ key: undefined }, /Give a key/],
  ])('refuses bad option %#', async (options, message) => {
    await expect(release(1, options)).rejects.toThrow(message);
  });

  test('refuses to wrap an image in another', async () => {
    await expect(signImage(await release(1), { key: null, version: '1' })).rejects.toThrow(/image already/);
  });

  test('puts the header in room that was reserved for it', async () => {
    const image = await signImage(Buffer.concat([Buffer.alloc(64), PAYLOAD]), {
      key: null,
      version: '1',
      headerSize: 64,
      headerReserved: true,
    });
    expect(Buffer.from(image.subarray(32, 68))).toEqual(Buffer.concat([Buffer.alloc(32), PAYLOAD]));
  });

  test('fills in the parts of a version that are left off', () => {
    expect(['7', '1.2', '1.2.3+4'].map((text) => formatVersion(parseVersion(text)))).toEqual([
      '7.0.0+0',
      '1.2.0+0',
      '1.2.3+4',
    ]);
  });
});

describe('Intel HEX', () => {
  const TEXT = ':020000040800F2\n:02001000AABB89\n:01001400CC1F\n:0400000508000000EF\n:00000001FF\n';

  test('gives the address, and fills gaps as erased flash, however the file was saved', () => {
    const windows = `\ufeff${TEXT.toLowerCase().replaceAll('\n', '\r\n')}`;
    for (const file of [Buffer.from(TEXT), Buffer.from(windows), Buffer.from(windows, 'utf16le')]) {
      expect(decodeFirmware(file)).toEqual({ address: 0x08000010, bytes: hex('aabbffffcc') });
    }
  });

  test('an image written across a 64 KiB boundary still verifies', async () => {
    const { bytes, address } = decodeFirmware(Buffer.from(encodeIntelHex(assembled('little'), 0x1fff3)));
    expect(address).toBe(0x1fff3);
    await expect(verifyImage(bytes, { keys })).resolves.toBeDefined();
  });

  test.each([
    [TEXT.replace('AABB', 'AABC'), /a.hex:2: the checksum/],
    [TEXT.replace(':00000001FF', ''), /cut short/],
    [TEXT.replace(':01001400CC1F', ':01001100CC22'), /0x8000011 twice/],
    [TEXT.replace(':01001400', ':02000004F0000A\n:01001400'), /past the limit/],
    ['hello', /a.hex:1: this is not an Intel HEX record/],
  ])('refuses damaged file %#', (text, message) => {
    expect(() => decodeFirmware(Buffer.from(text), 'a.hex')).toThrow(message);
  });
});
