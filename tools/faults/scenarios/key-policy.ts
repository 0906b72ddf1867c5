import { randomBytes } from 'node:crypto';
import { silentLogger } from '../../../components/common/logger.js';
import type { Platform } from '../../../components/platform/platform.js';
import { createBackend } from '../../../components/service/crypto/backend/create-backend.js';
import { createNodeDriver } from '../../../components/service/crypto/backend/drivers/node/node-driver.js';
import { Alg, KeyType } from '../../../components/service/crypto/backend/psa/builders.js';
import { Crypto } from '../../../components/service/crypto/client/crypto.js';
import { createCryptoService } from '../../../components/service/crypto/provider/crypto-service.js';
import { defineFaultScenario } from '../../../components/testing/fault-scenario.js';
import { cryptoProtocol } from '../../../protocols/service/crypto/generated/index.js';
import { OWNER, STRANGER } from './partitions.js';
import { callerOf, expectRefusals } from './refusals.js';

const MESSAGE = Buffer.from('open the door');

function connectClients(): Crypto[] {
  const providerFor = createCryptoService(
    {
      backend: createBackend({ drivers: [createNodeDriver()] }),
      store: undefined,
      limits: { maxKeys: 8, maxOperations: 8, maxMessageBytes: 1024 },
      cachedKeys: 0,
      builtInKeys: [],
      disabledModules: [],
      administrators: [],
    },
    // Only built-in keys need the platform.
    {
      identity: cryptoProtocol.instances[0].uuid,
      platform: {} as Platform,
      log: silentLogger,
      onStop: () => undefined,
    },
  );
  return [OWNER, STRANGER].map((client) => new Crypto(callerOf(cryptoProtocol, providerFor, client)));
}

export default defineFaultScenario({
  name: 'key-policy',
  description: 'A key serves only its owner, and only for the usage and the algorithm of its policy.',
  targets: [
    'components/service/crypto/key-store',
    'components/service/crypto/provider',
    'components/service/crypto/backend/psa/algorithm.ts',
  ],

  async run(run) {
    const [owner, stranger] = connectClients();
    const algorithm = Alg.hmac('sha256');
    const secret = randomBytes(32);
    const type = KeyType.hmac();
    const signing = await owner.importKey({ type, algorithm, usage: ['sign'] }, secret);
    const verifying = await owner.importKey({ type, algorithm, usage: ['verify', 'copy'] }, secret);
    const tag = await owner.mac(signing, MESSAGE);

    await expectRefusals(run, {
      'export a key that may not be exported': () => owner.exportKey(signing),
      'sign with a key that may only verify': () => owner.mac(verifying, MESSAGE),
      'sign with another algorithm': () => owner.mac(signing, MESSAGE, { algorithm: Alg.hmac('sha512') }),
      'copy a key that may not be copied': () => owner.copyKey(signing, { algorithm, usage: ['sign'] }),
      'export a copy that asked for more usage': async () =>
        owner.exportKey(await owner.copyKey(verifying, { algorithm, usage: ['verify', 'export'] })),
      "sign with another client's key": () => stranger.mac(signing, MESSAGE),
    });
    await run.attempt('verify as the policy allows', () => owner.verifyMac(verifying, MESSAGE, tag));
    for (const key of [signing, verifying]) run.checkpoint('usage', (await owner.keyInfo(key)).usage);
  },
});
