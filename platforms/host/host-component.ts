import { defineComponent } from '../../components/config/component.js';
import { path, secret } from '../../components/config/property.js';
import { PLATFORM } from '../../components/platform/platform.js';
import { z } from '../../external/zod.js';
import { FolderPlatform } from '../common/folder-platform.js';

export default defineComponent({
  compatible: 'trustwire,host',
  kind: PLATFORM,
  description: 'The machine that Node runs on, with its keys and counters kept as files.',
  schema: z.strictObject({
    'state-dir': path().prefault('state').describe('The folder for all state. It is created with mode 0700.'),
    huk: secret()
      .optional()
      .describe(
        'The hardware unique key: 32 bytes, or 64 hexadecimal digits. By default one is created on first start.',
      ),
  }),
  create(config, context) {
    const platform = new FolderPlatform(config['state-dir'], config.huk);
    context.onStop(() => platform.close());
    return platform;
  },
});
