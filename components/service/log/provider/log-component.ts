import { z } from '../../../../external/zod.js';
import { logProtocol } from '../../../../protocols/service/log/generated/index.js';
import { integer } from '../../../config/property.js';
import { defineService } from '../../../config/service-component.js';
import { MessageLog } from './message-log.js';

export default defineService({
  compatible: 'trustwire,log',
  description: "Puts clients' messages into the server's log, each under the identity of its sender.",
  protocol: logProtocol,
  // The upper bounds keep the whole history within one reply, even where each byte became a 3-byte U+FFFD.
  schema: z.strictObject({
    'max-length': integer(1, 16384).default(4096).describe('The most bytes in one message.'),
    'max-rate': integer(1).default(1000).describe('The most messages from one client in a second.'),
    history: integer(0, 256)
      .default(256)
      .describe('How many of the latest messages, of all clients together, can be read back.'),
  }),
  create(config, context) {
    const log = new MessageLog(context.log, {
      maxLength: config['max-length'],
      maxRate: config['max-rate'],
      history: config.history,
    });
    return ({ client }) => log.providerFor(client);
  },
});
