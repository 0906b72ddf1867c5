import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { assertFails, defineSuite } from '../../../testing/suite.js';
import { SecureStorage } from '../client/secure-storage.js';
import { assertBytes } from './scratch-objects.js';

export default defineSuite({
  group: 'storage-settings',
  services: ['internal-trusted-storage', 'protected-storage'],
  tests: {
    async 'keeps values by name, and loads a subtree'(context) {
      const { settings } = new SecureStorage(context.caller);
      const root = randomUUID();
      const [ssid, key, other] = ['wifi/ssid', 'wifi/clé', 'wifi2'].map((name) => `${root}/${name}`);
      context.cleanUp(() => Promise.all([ssid, key, other].map((name) => settings.remove(name))));
      await Promise.all([
        settings.set(ssid, 'old'),
        settings.set(ssid, 'lab'),
        settings.set(key, ''),
        settings.set(other, 'x'),
      ]);
      await assertBytes(settings.get(ssid), 'lab');
      await assertBytes(settings.get(key), '');
      assert.deepEqual([...(await settings.load(`${root}/wifi/`)).keys()], [key, ssid]);
      assert.deepEqual([await settings.remove(ssid), await settings.remove(ssid)], [true, false]);
      assert.equal(await settings.get(ssid), undefined);
    },

    async 'refuses an empty or overlong name'(context) {
      const { settings } = new SecureStorage(context.caller);
      await assertFails(settings.set('', 'x'), 'INVALID_ARGUMENT');
      await assertFails(settings.set('é'.repeat(128), 'x'), 'INVALID_ARGUMENT');
    },
  },
});
