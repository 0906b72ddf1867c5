import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { toHex } from '../../../common/bytes.js';
import { generateP256Scalar } from '../../../platform/p256-key.js';
import { assertFails, defineSuite, type TestContext } from '../../../testing/suite.js';
import { Attestation } from '../client/attestation.js';
import { type AttestationClaims, HASH_SIZES } from '../token/claims.js';
import { verifyAttestationToken } from '../token/verify-token.js';

/** A live device that waits for its key to be imported must not be made to generate one. */
async function withKey(context: TestContext): Promise<Attestation> {
  const attestation = new Attestation(context.caller);
  if (!context.scratch && !(await attestation.hasKey()))
    context.skip('the device has no attestation key yet');
  return attestation;
}

async function attest(attestation: Attestation, challenge = randomBytes(32)): Promise<AttestationClaims> {
  return verifyAttestationToken(await attestation.getToken(challenge), {
    key: await attestation.exportPublicKey(),
    challenge,
  });
}

export default defineSuite({
  group: 'attestation',
  services: ['attestation'],
  tests: {
    async 'signs challenges of 32, 48 and 64 bytes, in tokens of the announced size'(context) {
      const attestation = await withKey(context);
      for (const size of HASH_SIZES) {
        const challenge = randomBytes(size);
        assert.equal(toHex((await attest(attestation, challenge)).challenge), toHex(challenge));
        assert.equal(await attestation.getTokenSize(size), (await attestation.getToken(challenge)).length);
      }
    },
    async 'refuses other challenge sizes'({ caller }) {
      const attestation = new Attestation(caller);
      for (const size of [0, 31, 33, 65]) {
        await assertFails(attestation.getToken(randomBytes(size)), 'INVALID_ARGUMENT');
        await assertFails(attestation.getTokenSize(size), 'INVALID_ARGUMENT');
      }
      await assertFails(attestation.getTokenSize(0xffffffff), 'INVALID_ARGUMENT');
    },
    async 'names its key, its state and its software'(context) {
      const attestation = await withKey(context);
      const claims = await attest(attestation);
      const keyHash = createHash('sha256').update(await attestation.exportPublicKey());
      assert.equal(toHex(claims.instanceId), `01${keyHash.digest('hex')}`);
      assert.notEqual(claims.lifecycle, 'unknown');
      assert.ok(claims.softwareComponents.some(({ measurement }) => measurement.some((byte) => byte !== 0)));
    },
    async 'tells clients apart, within one boot of one device'(context) {
      const other = new Attestation(context.otherClient());
      const [own, others] = [await attest(await withKey(context)), await attest(other)];
      assert.notEqual(own.clientId, others.clientId);
      assert.deepEqual([own.instanceId, own.bootSeed], [others.instanceId, others.bootSeed]);
    },
    async 'never replaces its key'(context) {
      const attestation = await withKey(context);
      const before = toHex(await attestation.exportPublicKey());
      assert.equal(await attestation.hasKey(), true);
      await assertFails(attestation.importKey(generateP256Scalar()), 'NOT_PERMITTED');
      assert.equal(toHex(await attestation.exportPublicKey()), before);
    },
  },
});
