import { z } from '../../../../../../external/zod.js';
import { defineComponent } from '../../../../../config/component.js';
import { cryptoDriverKind } from '../../driver.js';
import { createOpenSslDriver } from './openssl-driver.js';

export default defineComponent({
  compatible: 'trustwire,openssl-crypto-driver',
  kind: cryptoDriverKind,
  description:
    'Serves ECDSA with the OpenSSL inside Node, through the optional package koffi; without it, nothing.',
  schema: z.strictObject({}),
  create: (_config, context) =>
    createOpenSslDriver((reason) =>
      context.log.warn('crypto.driver-unavailable', {
        message: `The OpenSSL driver cannot load, so later drivers serve ECDSA: ${reason}`,
      }),
    ),
});
