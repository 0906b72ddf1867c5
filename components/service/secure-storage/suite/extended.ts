import assert from 'node:assert/strict';
import { SecureStorageClient } from '../../../../protocols/service/secure-storage/generated/index.js';
import { assertFails, defineSuite } from '../../../testing/suite.js';
import { assertBytes, assertInfo, scratchObject } from './scratch-objects.js';

export default defineSuite({
  group: 'storage-extended',
  services: ['internal-trusted-storage', 'protected-storage'],
  tests: {
    async 'fills a created object in pieces, within its capacity and with no gap'(context) {
      const { storage, uid } = scratchObject(context);
      assert.equal((await new SecureStorageClient(context.caller).support({})).bitmap, 1);
      await storage.create(uid, 8, { noConfidentiality: true });
      await assertInfo(storage, uid, 8, 0, 2);
      await assertBytes(storage.get(uid), '');
      await storage.setExtended(uid, 0, 'abcd');
      await storage.setExtended(uid, 2, 'CDE');
      await storage.setExtended(uid, 5, '');
      await assertFails(storage.setExtended(uid, 6, 'g'), 'INVALID_ARGUMENT');
      await assertFails(storage.setExtended(uid, 5, 'fghi'), 'INVALID_ARGUMENT');
      await assertBytes(storage.get(uid), 'abCDE');
      await assertInfo(storage, uid, 8, 5, 2);
    },

    async 'lets set change the capacity, but never create'(context) {
      const { storage, uid } = scratchObject(context);
      await storage.create(uid, 8);
      await assertFails(storage.create(uid, 8), 'ALREADY_EXISTS');
      await storage.set(uid, 'ab');
      await assertFails(storage.create(uid, 4), 'ALREADY_EXISTS');
      await assertFails(storage.setExtended(uid, 2, 'c'), 'INVALID_ARGUMENT');
      await assertInfo(storage, uid, 2, 2, 0);
    },

    async 'refuses what cannot be created or extended'(context) {
      const { storage, uid } = scratchObject(context);
      const wire = new SecureStorageClient(context.caller);
      await assertFails(storage.create(0, 1), 'INVALID_ARGUMENT');
      await assertFails(storage.setExtended(0, 0, 'x'), 'INVALID_ARGUMENT');
      await assertFails(wire.create({ uid, capacity: 1n, flags: 1 }), 'NOT_SUPPORTED');
      await assertFails(wire.create({ uid, capacity: 1n, flags: 8 }), 'NOT_SUPPORTED');
      await assertFails(wire.create({ uid, capacity: 2n ** 64n - 1n }), 'INSUFFICIENT_STORAGE');
      await assertFails(storage.setExtended(uid, 0, 'x'), 'DOES_NOT_EXIST');
    },
  },
});
