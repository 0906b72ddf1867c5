// Each kind of operation is loaded by its first call, so that start-up pays for none of them.
import { loadInTurn } from './load-in-turn.js';
import type { Planner } from './router.js';

function lazy<Implementation>(load: () => Promise<Planner<Implementation>>): Planner<Implementation> {
  return async (router, algorithm, key) => (await loadInTurn(load))(router, algorithm, key);
}

export const hash = lazy(async () => (await import('./operations/digest.js')).planHashOperation);
export const mac = lazy(async () => (await import('./operations/digest.js')).planMac);
export const wrap = lazy(async () => (await import('./operations/key-wrap.js')).planWrap);
export const unwrap = lazy(async () => (await import('./operations/key-wrap.js')).planUnwrap);
export const signHash = lazy(async () => (await import('./operations/signature.js')).planSignHash);
export const signMessage = lazy(async () => (await import('./operations/signature.js')).planSignMessage);
export const verifyHash = lazy(async () => (await import('./operations/signature.js')).planVerifyHash);
export const verifyMessage = lazy(async () => (await import('./operations/signature.js')).planVerifyMessage);
export const encrypt = lazy(async () => (await import('./operations/asymmetric-encryption.js')).planEncrypt);
export const decrypt = lazy(async () => (await import('./operations/asymmetric-encryption.js')).planDecrypt);
export const agreement = lazy(async () => (await import('./operations/agreement.js')).planAgreement);
export const derivation = lazy(async () => (await import('./operations/derivation.js')).planDerivation);

export const cipher = {
  encrypt: lazy(async () => (await import('./operations/cipher.js')).CIPHER_PLANNERS.encrypt),
  decrypt: lazy(async () => (await import('./operations/cipher.js')).CIPHER_PLANNERS.decrypt),
};

export const aead = {
  encrypt: lazy(async () => (await import('./operations/aead.js')).AEAD_PLANNERS.encrypt),
  decrypt: lazy(async () => (await import('./operations/aead.js')).AEAD_PLANNERS.decrypt),
};
