import { inversify } from './inversify.mjs';

export const { shared, unshared, scoped } = inversify({ jitless: false });
