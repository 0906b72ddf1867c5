import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { SecureStorageClient } from '../../../../protocols/service/secure-storage/generated/index.js';
import { codeOf } from '../../../common/error.js';
import { assertFails, defineSuite } from '../../../testing/suite.js';
import { SecureStorage } from '../client/secure-storage.js';
import { assertBytes, assertInfo, scratchObject } from './scratch-objects.js';

export default defineSuite({
  group: 'storage-objects',
  services: ['internal-trusted-storage', 'protected-storage'],
  tests: {
    async 'sets, replaces, lists and removes an object'(context) {
      const { storage, uid } = scratchObject(context);
      const large = randomBytes(3000);
      await storage.set(uid, large);
      await assertBytes(storage.get(uid), large);
      await storage.set(uid, 'short', { noConfidentiality: true, noReplayProtection: true });
      await assertBytes(storage.get(uid), 'short');
      await assertInfo(storage, uid, 5, 5, 6);
      assert((await storage.list()).includes(uid));
      await storage.remove(uid);
      assert(!(await storage.list()).includes(uid));
      await assertFails(storage.get(uid), 'DOES_NOT_EXIST');
      await assertFails(storage.info(uid), 'DOES_NOT_EXIST');
      await assertFails(storage.remove(uid), 'DOES_NOT_EXIST');
    },

    async 'stores an empty object'(context) {
      const { storage, uid } = scratchObject(context);
      await storage.set(uid, '');
      await assertBytes(storage.get(uid), '');
      await assertInfo(storage, uid, 0, 0, 0);
    },

    async 'reads short past the end, and refuses an offset past the size'(context) {
      const { storage, uid } = scratchObject(context);
      await storage.set(uid, '0123456789');
      await assertBytes(storage.get(uid, { offset: 2, size: 3 }), '234');
      await assertBytes(storage.get(uid, { offset: 7, size: 1000 }), '789');
      await assertBytes(storage.get(uid, { offset: 10 }), '');
      await assertBytes(storage.get(uid, { size: 0 }), '');
      await assertFails(storage.get(uid, { offset: 11, size: 0 }), 'INVALID_ARGUMENT');
      const wire = new SecureStorageClient(context.caller);
      const most = 2n ** 64n - 1n;
      await assertBytes(
        wire.get({ uid, offset: 9n, size: most }).then(({ data }) => data),
        '9',
      );
      await assertFails(wire.get({ uid, offset: most, size: most }), 'INVALID_ARGUMENT');
    },

    async 'refuses uid 0, unknown flags and a length that the data does not have'(context) {
      const { storage, uid } = scratchObject(context);
      await assertFails(storage.set(0, 'x'), 'INVALID_ARGUMENT');
      await assertFails(storage.get(0), 'INVALID_ARGUMENT');
      await assertFails(storage.info(0), 'INVALID_ARGUMENT');
      await assertFails(storage.remove(0), 'INVALID_ARGUMENT');
      const wire = new SecureStorageClient(context.caller);
      await assertFails(wire.set({ uid, flags: 8 }), 'NOT_SUPPORTED');
      await assertFails(wire.set({ uid, flags: 2 ** 31 }), 'NOT_SUPPORTED');
      await assertFails(wire.set({ uid, length: 2n, data: Buffer.of(1) }), 'RPC_INVALID_REQUEST_BODY');
      await assertFails(storage.info(uid), 'DOES_NOT_EXIST');
    },

    async 'never changes or removes a write-once object'(context) {
      if (!context.scratch) context.skip('a write-once object could not be removed afterwards');
      const { storage, uid } = scratchObject(context);
      await storage.set(uid, 'draft');
      await storage.set(uid, 'final', { writeOnce: true });
      await assertFails(storage.set(uid, 'other'), 'NOT_PERMITTED');
      await assertFails(storage.set(uid, 'final', { writeOnce: true }), 'NOT_PERMITTED');
      await assertFails(storage.setExtended(uid, 0, 'F'), 'NOT_PERMITTED');
      await assertFails(storage.remove(uid), 'NOT_PERMITTED');
      await assertBytes(storage.get(uid), 'final');
      await assertInfo(storage, uid, 5, 5, 1);
    },

    async 'lets exactly one exclusive set win'(context) {
      const { storage, uid } = scratchObject(context);
      const attempts = ['a', 'b', 'c'].map((text) =>
        storage.set(uid, text, { exclusive: true }).then(() => 'won', codeOf),
      );
      assert.deepEqual(await Promise.all(attempts), ['won', 'ALREADY_EXISTS', 'ALREADY_EXISTS']);
      await assertBytes(storage.get(uid), 'a');
    },

    async 'takes pipelined calls on one object in the order sent'(context) {
      const { storage, uid } = scratchObject(context);
      await Promise.all([
        storage.set(uid, 'first'),
        assertBytes(storage.get(uid), 'first'),
        storage.remove(uid),
        assertFails(storage.get(uid), 'DOES_NOT_EXIST'),
        storage.set(uid, 'second'),
        assertBytes(storage.get(uid), 'second'),
      ]);
    },

    async "keeps each client's objects from the others"(context) {
      const other = new SecureStorage(context.otherClient());
      const { storage, uid } = scratchObject(context);
      await storage.set(uid, 'mine');
      await assertFails(other.get(uid), 'DOES_NOT_EXIST');
      await assertFails(other.remove(uid), 'DOES_NOT_EXIST');
      assert(!(await other.list()).includes(uid));
      await other.set(uid, 'theirs');
      await other.remove(uid);
      await assertBytes(storage.get(uid), 'mine');
    },
  },
});
