import { z } from '../../../../../../external/zod.js';
import { defineComponent } from '../../../../../config/component.js';
import { cryptoDriverKind } from '../../driver.js';
import { createNodeDriver } from './node-driver.js';

export default defineComponent({
  compatible: 'trustwire,node-crypto-driver',
  kind: cryptoDriverKind,
  description: 'Serves what node:crypto can: hashes, ciphers, RSA, FFDH, and curves for whole messages.',
  schema: z.strictObject({}),
  create: () => createNodeDriver(),
});
