// The behaviour of the example in deployments/partitions.
import assert from 'node:assert/strict';
import { createHash, createPublicKey, randomBytes, verify } from 'node:crypto';
import { SecurePartitionClient } from '../../../../protocols/service/partition/generated/index.js';
import { asBuffer } from '../../../common/bytes.js';
import { assertFails, defineSuite, type TestContext } from '../../../testing/suite.js';
import type { PartitionConnection } from '../client/connection.js';
import { Partitions } from '../client/partitions.js';

const SERVICES = {
  COUNTER_NEXT: 0xf100,
  COUNTER_READ: 0xf101,
  NOTARY_SEAL: 0xf200,
  NOTARY_PUBLIC_KEY: 0xf201,
};
const SEAL = { type: 1, outputSizes: [8, 64] };

function partitionsOf(context: TestContext): Partitions {
  return new Partitions({
    list: () => Object.entries(SERVICES).map(([name, sid]) => ({ name, sid })),
    callerOf: (uuid) => context.connect(uuid),
  });
}

/** Seals, checks with Node's own ECDSA that the seal is for `document`, and gives its serial number. */
async function seal(
  partitions: Partitions,
  connection: PartitionConnection,
  document: Uint8Array | string,
): Promise<bigint> {
  const [serial, signature] = (await connection.call(SEAL)).outputs;
  const point = asBuffer((await partitions.call('NOTARY_PUBLIC_KEY', { outputSizes: [100] })).outputs[0]);
  const [x, y] = [point.toString('base64url', 1, 33), point.toString('base64url', 33)];
  const key = createPublicKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', x, y } });
  const signed = Buffer.concat([serial, createHash('sha256').update(document).digest()]);
  assert.ok(verify('sha256', signed, { key, dsaEncoding: 'ieee-p1363' }, signature));
  return asBuffer(serial).readBigUInt64BE();
}

function needScratch(context: TestContext): void {
  if (!context.scratch) context.skip('it would use up serial numbers');
}

export default defineSuite({
  group: 'partitions',
  services: ['example-notary'],
  tests: {
    async 'gives versions by name and SID, and 0 for what the client may not use'(context) {
      const partitions = partitionsOf(context);
      const versions = ['NOTARY_SEAL', 0xf200, 'COUNTER_READ', 'COUNTER_NEXT'].map((service) =>
        partitions.version(service),
      );
      assert.deepEqual(await Promise.all(versions), [2, 2, 1, 0]);
    },
    async 'applies the version policies'(context) {
      const partitions = partitionsOf(context);
      for (const version of [1, 2]) await (await partitions.connect('NOTARY_SEAL', version)).close();
      await assertFails(partitions.connect('NOTARY_SEAL', 3), 'CONNECTION_REFUSED');
      await assertFails(
        partitions.call('COUNTER_READ', { version: 2, outputSizes: [8] }),
        'PROGRAMMER_ERROR',
      );
    },
    async 'keeps non-secure clients from advancing the counter'(context) {
      await assertFails(
        partitionsOf(context).call('COUNTER_NEXT', { outputSizes: [8] }),
        'CONNECTION_REFUSED',
      );
    },
    async 'seals a document that comes in parts, under the next serial number'(context) {
      needScratch(context);
      const partitions = partitionsOf(context);
      const { outputs } = await partitions.call('COUNTER_READ', { outputSizes: [8] });
      const connection = await partitions.connect('NOTARY_SEAL', 2);
      const parts = [randomBytes(100_000), randomBytes(3)];
      for (const part of parts) assert.equal((await connection.call({ inputs: [part] })).status, part.length);
      const serial = await seal(partitions, connection, Buffer.concat(parts));
      assert.equal(serial, asBuffer(outputs[0]).readBigUInt64BE() + 1n);
    },
    async 'keeps the documents of two connections apart'(context) {
      needScratch(context);
      const partitions = partitionsOf(context);
      const serials = ['one', 'two'].map(async (document) => {
        const connection = await partitions.connect('NOTARY_SEAL', 2);
        await connection.call({ inputs: [document] });
        return seal(partitions, connection, document);
      });
      assert.equal(new Set(await Promise.all(serials)).size, 2);
    },
    async 'answers a small output vector with a status, and drops a client that misuses it'(context) {
      const connection = await partitionsOf(context).connect('NOTARY_SEAL', 2);
      await assertFails(connection.call({ ...SEAL, outputSizes: [8, 63] }), 'BUFFER_TOO_SMALL');
      assert.equal((await connection.call({ inputs: ['abc'] })).status, 3);
      await assertFails(connection.call({ type: 99 }), 'PROGRAMMER_ERROR');
      await assertFails(connection.call({ inputs: ['abc'] }), 'PROGRAMMER_ERROR');
      await connection.close();
    },
    async "refuses another client's handle, and a closed one"(context) {
      const [owner, other] = [context.caller, context.otherClient()].map(
        (caller) => new SecurePartitionClient(caller),
      );
      const { handle } = await owner.connect({ sid: SERVICES.NOTARY_SEAL, version: 2 });
      await assertFails(other.call({ handle }), 'INVALID_HANDLE');
      await owner.close({ handle });
      await assertFails(owner.call({ handle }), 'INVALID_HANDLE');
    },
  },
});
