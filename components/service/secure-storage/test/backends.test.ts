import { describe } from '@jest/globals';
import { emptyManifest, runSuites } from '../../../../deployments/test/harness.js';
import { suites } from '../suite/index.js';

const its = (properties) => ({ compatible: 'trustwire,internal-trusted-storage', ...properties });
const mock = { compatible: 'trustwire,mock-store' };
const ram = { compatible: 'trustwire,ram-block-store', 'block-size': 4096, 'num-blocks': 128 };

const SERVICES = {
  'the mock store, under AES-GCM': { its: its({ store: mock, sealing: 'aes-gcm' }) },
  'unsealed flash with large blocks': {
    its: its({ store: { compatible: 'trustwire,flash-store', backend: ram }, sealing: 'none' }),
  },
  'a directory': {
    ps: {
      compatible: 'trustwire,protected-storage',
      store: { compatible: 'trustwire,directory-store', path: 'objects' },
    },
  },
  'a proxy that seals': {
    its: its({ store: '&far', sealing: 'aes-gcm' }),
    far: its({ store: mock, uuid: '7d1e5b3a-64c2-4f80-9a17-c2e8d05f4b69' }),
  },
  'a proxy': {
    its: its({ store: '&ps' }),
    ps: {
      compatible: 'trustwire,protected-storage',
      store: mock,
      'sealing-key': { compatible: 'trustwire,uid-hash-key' },
    },
  },
};

describe.each(Object.entries(SERVICES))('on %s', (_name, services) => {
  runSuites(suites, { ...emptyManifest(), services }, { routes: [['direct', 'packed-c']] });
});
