import { z } from '../../../../../../external/zod.js';
import { defineComponent } from '../../../../../config/component.js';
import { cryptoDriverKind } from '../../driver.js';
import { createNobleDriver } from './noble-driver.js';

export default defineComponent({
  compatible: 'trustwire,noble-crypto-driver',
  kind: cryptoDriverKind,
  description:
    'Serves hashes, AES, ChaCha20, every curve and J-PAKE, in JavaScript, with the noble libraries.',
  schema: z.strictObject({}),
  create: () => createNobleDriver(),
});
