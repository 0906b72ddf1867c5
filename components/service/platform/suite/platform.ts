import assert from 'node:assert/strict';
import type { Caller } from '../../../../protocols/runtime/protocol.js';
import { PlatformControlClient } from '../../../../protocols/service/platform/generated/index.js';
import { toHex } from '../../../common/bytes.js';
import { LIFECYCLE_STATES } from '../../../platform/platform.js';
import { assertFails, defineSuite } from '../../../testing/suite.js';

async function derive(caller: Caller, label: string, length = 32): Promise<string> {
  return toHex((await new PlatformControlClient(caller).deriveKey({ label, length })).key);
}

export default defineSuite({
  group: 'platform',
  services: ['platform'],
  tests: {
    async 'reports a lifecycle state and what was loaded'({ caller }) {
      const { lifecycle, measurements } = await new PlatformControlClient(caller).getStatus({});
      assert.ok(LIFECYCLE_STATES.some((state) => state === lifecycle));
      assert.notEqual(measurements.length, 0);
    },
    async 'derives one key for each label'({ caller }) {
      assert.equal(await derive(caller, 'suite'), await derive(caller, 'suite'));
      assert.notEqual(await derive(caller, 'suite'), await derive(caller, 'other'));
      await assertFails(derive(caller, 'suite', 0xffffffff), 'INVALID_ARGUMENT');
    },
    async 'derives other keys for another client'(context) {
      assert.notEqual(await derive(context.caller, 'suite'), await derive(context.otherClient(), 'suite'));
    },
  },
});
