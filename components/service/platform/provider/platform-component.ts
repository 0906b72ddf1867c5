import { z } from '../../../../external/zod.js';
import { platformControlProtocol } from '../../../../protocols/service/platform/generated/index.js';
import { identity, list } from '../../../config/property.js';
import { defineService } from '../../../config/service-component.js';
import { createPlatformProvider } from './platform-provider.js';

export default defineService({
  compatible: 'trustwire,platform',
  description:
    'Lets clients read the state of the platform and derive keys, and lets operators provision and control it.',
  protocol: platformControlProtocol,
  schema: z.strictObject({
    operators: list(identity())
      .default([])
      .describe('The clients that may change or control the platform. By default none may.'),
  }),
  create:
    ({ operators }, { platform }) =>
    ({ client }) =>
      createPlatformProvider(platform, { client, isOperator: operators.includes(client) }),
});
