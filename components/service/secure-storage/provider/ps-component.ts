import { defineStorageService } from './storage-service.js';

export default defineStorageService(
  'protected-storage',
  'PSA Protected Storage: sealed objects for each client, with replay protection.',
);
