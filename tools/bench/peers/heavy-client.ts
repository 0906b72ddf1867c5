// A client that keeps a server as busy as it can, in the way that its second argument names.
import { Alg, connect, KeyType } from '../../../deployments/api/index.js';
import { smallCall } from '../small-call.js';

const session = await connect(process.argv[2]);
const { crypto } = session;
const digest = Buffer.alloc(32);
const key = await crypto.generateKey({
  type: KeyType.ecc('secp256r1'),
  algorithm: Alg.ecdsa('sha256'),
  usage: ['sign', 'verify'],
});
const signature = await crypto.signHash(key, digest);
const loads: Record<string, [inFlight: number, work: () => Promise<unknown>]> = {
  rsa: [4, async () => crypto.destroyKey(await crypto.generateKey({ type: KeyType.rsa(4096) }))],
  small: [5000, smallCall(session)],
  verify: [5000, () => crypto.verifyHash(key, digest, signature)],
};

const [inFlight, work] = loads[process.argv[3]];
console.log('ready');
await Promise.all(
  Array.from({ length: inFlight }, async () => {
    for (;;) await work();
  }),
);
