import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * An fpv model without conditional effects, scored as in goalrec/methods/fpv/scorer.py.
 *
 * <p>An agent's state is bytes, so that the store needs no serializer: its step, an integer sum for each goal, and a
 * bit for each fact that it has seen.
 */
final class Model {
    private static final int[] NO_FACTS = {};

    final String version;
    final List<String> goals = new ArrayList<>();
    private final Map<String, int[]> factsByAction = new HashMap<>();
    private final int scale;
    /** By fact and goal: what seeing the fact adds to the goal's squared distance, times the scale squared. */
    private final int[][] changes;
    private final double[] startDistances;
    private final byte[] start;
    private final int bitsAt;

    Model(Path file) throws IOException {
        JsonNode model = new ObjectMapper().readTree(file.toFile());
        if (!model.get("method").asText().equals("fpv") || model.has("conditional")) {
            throw new IOException(file + ": only an fpv model without conditional effects can be scored");
        }
        version = model.get("version").asText();
        scale = model.get("scale").asInt();
        Set<Integer> initial = numbers(model.get("initial")).boxed().collect(Collectors.toSet());
        for (JsonNode action : model.get("actions")) {
            int[] shown = numbers(action.get(1)).filter(fact -> !initial.contains(fact)).toArray();
            factsByAction.put(action.get(0).asText(), shown);
        }

        int factCount = model.get("facts").size();
        int goalCount = model.get("goals").size();
        bitsAt = sumAt(goalCount);
        start = new byte[bitsAt + (factCount + 7) / 8];
        startDistances = new double[goalCount];
        changes = new int[factCount][goalCount];
        for (int goal = 0; goal < goalCount; goal++) {
            JsonNode vector = model.get("goals").get(goal);
            goals.add(vector.get("name").asText());
            int[] counts = new int[factCount];
            initial.forEach(fact -> counts[fact] = scale);
            for (int entry = 0; entry < vector.get("facts").size(); entry++) {
                counts[vector.get("facts").get(entry).asInt()] = vector.get("counts").get(entry).asInt();
            }
            int sum = 0;
            for (int fact = 0; fact < factCount; fact++) {
                int square = counts[fact] * counts[fact];
                changes[fact][goal] = square == 0 ? scale * scale : -square;
                sum += square + (initial.contains(fact) ? changes[fact][goal] : 0);
            }
            ByteBuffer.wrap(start).putInt(sumAt(goal), sum);
            startDistances[goal] = Math.sqrt(sum) / scale;
        }
    }

    /** The state of a new agent, which must not be changed. */
    byte[] start() {
        return start;
    }

    /** The state after an action, as a copy, since the store keeps the array that it was given. */
    byte[] after(byte[] before, String action) {
        byte[] state = Arrays.copyOf(before, before.length);
        ByteBuffer numbers = ByteBuffer.wrap(state);
        numbers.putInt(0, numbers.getInt(0) + 1);
        for (int fact : factsByAction.getOrDefault(action, NO_FACTS)) {
            int at = bitsAt + (fact >> 3);
            int bit = 1 << (fact & 7);
            if ((state[at] & bit) == 0) {
                state[at] |= (byte) bit;
                int[] change = changes[fact];
                for (int goal = 0; goal < change.length; goal++) {
                    numbers.putInt(sumAt(goal), numbers.getInt(sumAt(goal)) + change[goal]);
                }
            }
        }
        return state;
    }

    static int step(byte[] state) {
        return ByteBuffer.wrap(state).getInt(0);
    }

    /** Fills in each goal's score, and returns the best. */
    double score(byte[] state, double[] scores) {
        ByteBuffer numbers = ByteBuffer.wrap(state);
        double best = Double.NEGATIVE_INFINITY;
        for (int goal = 0; goal < scores.length; goal++) {
            scores[goal] = startDistances[goal] - Math.sqrt(numbers.getInt(sumAt(goal))) / scale;
            best = Math.max(best, scores[goal]);
        }
        return best;
    }

    private static int sumAt(int goal) {
        return Integer.BYTES * (1 + goal);
    }

    private static IntStream numbers(JsonNode list) {
        return IntStream.range(0, list.size()).map(index -> list.get(index).asInt());
    }
}
