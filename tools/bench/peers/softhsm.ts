// P-256 in SoftHSM 2, through PKCS#11 on a 64-bit system. It runs in the caller's own process, with no socket.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { loadKoffi } from '../../../external/native-library.js';
import type { Folder } from '../rig.js';

export const SOFTHSM_LIBRARY = '/usr/lib/softhsm/libsofthsm2.so';

const PIN = '1234';
const CKF_READ_WRITE_SERIAL = 6;
const CKU_USER = 1;
const CKM_EC_KEY_PAIR_GEN = 0x1040n;
const CKM_ECDSA = 0x1041n;
const CKA_EC_PARAMS = 0x180n;
const P256_OID = Buffer.from('06082a8648ce3d030107', 'hex');
const words = (...values: bigint[]): BigUint64Array => BigUint64Array.from(values);

export interface SoftHsmKey {
  readonly sign: (digest: Uint8Array) => Uint8Array;
  readonly verify: (digest: Uint8Array, signature: Uint8Array) => void;
}

export function softHsmKey(folder: Folder): SoftHsmKey {
  fs.mkdirSync(folder.file('tokens'));
  process.env.SOFTHSM2_CONF = folder.file('softhsm2.conf');
  fs.writeFileSync(
    process.env.SOFTHSM2_CONF,
    `directories.tokendir = ${folder.file('tokens')}\nlog.level = ERROR\n`,
  );
  execFileSync('softhsm2-util', [
    '--init-token',
    '--free',
    '--label',
    'bench',
    '--pin',
    PIN,
    '--so-pin',
    PIN,
  ]);

  const koffi = loadKoffi();
  const library = koffi.load(SOFTHSM_LIBRARY);
  /** In `shape`, n is a number and p a pointer. */
  const bind = (name: string, shape: string): ((...parameters: unknown[]) => void) => {
    const call = library.func<number>(
      `ulong ${name}(${[...shape].map((kind) => (kind === 'n' ? 'ulong' : 'void *')).join(', ')})`,
    );
    return (...parameters) => {
      const status = call(...parameters);
      if (status !== 0) throw new Error(`SoftHSM's ${name} failed with status ${status}.`);
    };
  };
  const [slots, session, publicKey, privateKey] = [words(0n, 0n), words(0n), words(0n), words(0n)];
  bind('C_Initialize', 'p')(null);
  bind('C_GetSlotList', 'npp')(1, slots, words(2n));
  bind('C_OpenSession', 'nnppp')(slots[0], CKF_READ_WRITE_SERIAL, null, null, session);
  bind('C_Login', 'nnpn')(session[0], CKU_USER, Buffer.from(PIN), PIN.length);
  const curve = words(CKA_EC_PARAMS, koffi.address(P256_OID), BigInt(P256_OID.length));
  bind('C_GenerateKeyPair', 'nppnpnpp')(
    session[0],
    words(CKM_EC_KEY_PAIR_GEN, 0n, 0n),
    curve,
    1,
    curve,
    0,
    publicKey,
    privateKey,
  );

  const ecdsa = words(CKM_ECDSA, 0n, 0n);
  const [signInit, sign] = [bind('C_SignInit', 'npn'), bind('C_Sign', 'npnpp')];
  const [verifyInit, verify] = [bind('C_VerifyInit', 'npn'), bind('C_Verify', 'npnpn')];
  return {
    sign(digest) {
      const signature = Buffer.alloc(64);
      signInit(session[0], ecdsa, privateKey[0]);
      sign(session[0], digest, digest.length, signature, words(64n));
      return signature;
    },
    verify(digest, signature) {
      verifyInit(session[0], ecdsa, publicKey[0]);
      verify(session[0], digest, digest.length, signature, signature.length);
    },
  };
}
