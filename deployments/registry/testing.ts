import type { ComponentTable } from '../../components/config/component.js';
import type { proxies } from '../../components/service/proxy/provider/built-in-proxies.js';

const proxy =
  (name: keyof typeof proxies): ComponentTable[string] =>
  async () => ({
    default: (await import('../../components/service/proxy/provider/built-in-proxies.js')).proxies[name],
  });

export const testingComponents: ComponentTable = {
  'trustwire,test-runner': () =>
    import('../../components/service/test-runner/provider/test-runner-component.js'),
  'trustwire,crypto-proxy': proxy('crypto'),
  'trustwire,internal-trusted-storage-proxy': proxy('internalTrustedStorage'),
  'trustwire,protected-storage-proxy': proxy('protectedStorage'),
  'trustwire,block-storage-proxy': proxy('blockStorage'),
  'trustwire,attestation-proxy': proxy('attestation'),
  'trustwire,firmware-update-proxy': proxy('firmwareUpdate'),
};
