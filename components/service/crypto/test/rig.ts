// A crypto service over a store that tests can look into, slow down and share.
import { hkdfSync } from 'node:crypto';
import { cryptoProtocol } from '../../../../protocols/service/crypto/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { createLogger } from '../../../common/logger.js';
import { createBackend } from '../backend/create-backend.js';
import { Alg, KeyType } from '../backend/psa/builders.js';
import { Crypto } from '../client/crypto.js';
import { createCryptoService } from '../provider/crypto-service.js';

export const ALICE = '0a6f1c52-3b7d-4e98-a1c4-5d2e8f90b361';
export const BOB = '1b7e2d63-4c8e-4fa9-b2d5-6e3f9a01c472';
export const HMAC = {
  type: KeyType.hmac(),
  algorithm: Alg.hmac('sha256'),
  usage: ['sign', 'verify', 'export'],
};

export const statusOf = (call) =>
  Promise.resolve(call).then(
    () => 'SUCCESS',
    (error) => error.code ?? Promise.reject(error),
  );

export class TestStore {
  objects = new Map();
  calls = [];
  /** Awaited before each call takes effect. */
  delay = async () => {};

  constructor(shared = false) {
    this.shared = shared;
  }

  #begin(call) {
    this.calls.push(call);
    return this.delay(call);
  }

  async insert(_owner, uid, data) {
    await this.#begin('insert');
    if (this.objects.has(uid)) throw new TrustwireError('ALREADY_EXISTS', 'It exists.');
    this.objects.set(uid, Buffer.from(data));
  }

  async get(_owner, uid) {
    await this.#begin('get');
    if (!this.objects.has(uid)) throw new TrustwireError('DOES_NOT_EXIST', 'It is absent.');
    return Buffer.from(this.objects.get(uid));
  }

  async remove(_owner, uid) {
    await this.#begin('remove');
    if (!this.objects.delete(uid)) throw new TrustwireError('DOES_NOT_EXIST', 'It is absent.');
  }

  async list() {
    await this.#begin('list');
    return [...this.objects.keys()].sort((a, b) => (a < b ? -1 : 1));
  }
}

export function startService({ limits = {}, ...settings } = {}) {
  const logs = [];
  const cleanups = [];
  const backend = settings.backend ?? createBackend({});
  const providerFor = createCryptoService(
    {
      store: new TestStore(),
      cachedKeys: 100,
      builtInKeys: [],
      disabledModules: [],
      administrators: [],
      ...settings,
      backend,
      limits: { maxKeys: 100, maxOperations: 100, maxMessageBytes: 1 << 20, ...limits },
    },
    {
      identity: cryptoProtocol.instances[0].uuid,
      platform: {
        deriveKey: (label, length, context) => Buffer.from(hkdfSync('sha256', 'huk', label, context, length)),
      },
      log: createLogger((record) => logs.push(record)),
      onStop: (cleanup) => cleanups.push(cleanup),
    },
  );

  function connect(client = ALICE) {
    let close;
    const provider = providerFor({ client, onClose: (cleanup) => (close = cleanup) });
    const through = ({ codecs: [codec] }, message) => codec.decode(codec.encode(message ?? {}));
    const call = async ({ opcode, request, reply }, message) =>
      through(reply, await cryptoProtocol.dispatch(provider, opcode, through(request, message)));
    return Object.assign(new Crypto({ call }), { provider, close });
  }
  return { connect, logs, stop: () => cleanups.forEach((cleanup) => cleanup()) };
}
