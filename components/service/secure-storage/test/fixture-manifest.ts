export const FIXTURE_HUK = Buffer.alloc(32, 'a fixture, not a secret. ');

/** The deployment that made the fixtures, less its stores. */
export function fixtureManifest(store, properties = {}) {
  return {
    compatible: 'trustwire,deployment',
    platform: { compatible: 'trustwire,host', 'state-dir': 'state', huk: { file: 'huk.key' } },
    clients: { a: { uuid: '0a6f1c52-3b7d-4e98-a1c4-5d2e8f90b361' } },
    services: { ps: { compatible: 'trustwire,protected-storage', store, ...properties } },
  };
}

export async function contentsOf(storage) {
  const objects = {};
  for (const uid of (await storage.list()).slice(0, -1)) {
    const { capacity, flags } = await storage.info(uid);
    objects[uid] = [Buffer.from(await storage.get(uid)).toString(), capacity, flags];
  }
  return { objects, setting: Buffer.from(await storage.settings.get('wifi/ssid')).toString() };
}

/** What was written to each fixture, as text, capacity and flags. Object 4 was set and removed. */
export const FIXTURE_CONTENTS = {
  objects: { 1: ['write-once', 10, 1], 2: ['public'.repeat(50), 300, 2], 3: ['part', 16, 0] },
  setting: 'lab',
};
