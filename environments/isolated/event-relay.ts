import type { PlatformEvent, PlatformEventListener } from '../../components/platform/events.js';
import type { EventMessage, Link, ToGuest, ToHost } from './messages.js';

/** Carries platform events both ways. The result sends one, and resolves when the other side has applied it. */
export function relayEvents(
  link: Link<EventMessage, ToGuest | ToHost>,
  apply: PlatformEventListener,
): (event: PlatformEvent) => Promise<void> {
  const waiting = new Map<number, () => void>();
  let lastId = 0;
  link.onMessage((message) => {
    if (message.type === 'event') {
      const done = (): void => link.send({ type: 'event-done', id: message.id });
      Promise.resolve(message.event).then(apply).then(done, done);
    } else if (message.type === 'event-done') {
      waiting.get(message.id)?.();
      waiting.delete(message.id);
    }
  });
  return (event) =>
    new Promise((resolve) => {
      waiting.set(++lastId, resolve);
      link.send({ type: 'event', id: lastId, event });
    });
}
