export const COMPOSE = {}
