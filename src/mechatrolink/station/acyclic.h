/* The request that a station is serving, in its main slot or as a servo's sub-command. */
#ifndef FM_MECHATROLINK_STATION_ACYCLIC_H
#define FM_MECHATROLINK_STATION_ACYCLIC_H

#include "core/requests/request.h"
#include "mechatrolink/codec/command.h"

/* A request's target is the station's node. */
enum ml_request_kind {
    ML_REQUEST_COMMON,          /* data: a struct ml_command */
    ML_REQUEST_RAW,             /* likewise */
    ML_REQUEST_SERVO,           /* likewise. Arguments: the axis's number of halts. */
    ML_REQUEST_READ_ID,         /* arguments: code, length */
    ML_REQUEST_READ_PARAMETER,  /* arguments: number, length, store */
    ML_REQUEST_WRITE_PARAMETER, /* likewise. Data: the value. */
};

enum {
    ML_ARGUMENT_HALTS = 0,
    ML_ARGUMENT_ITEM = 0,
    ML_ARGUMENT_LENGTH = 1,
    ML_ARGUMENT_STORE = 2,
};

/* A command that is sent in every cycle until its completion rule holds. */
struct ml_transaction {
    struct ml_command command;
    unsigned doubts; /* responses that may have been its refusal */
};

enum ml_lane {
    ML_LANE_NONE, /* not being sent */
    ML_LANE_MAIN,
    ML_LANE_SUB,
};

struct ml_acyclic {
    struct request *request;
    struct ml_transaction transaction;
    bool prepared;
    bool sent; /* in the main slot */
    enum ml_lane lane;

    /* The lane has echoed its resting command, so no response to an earlier request is to come. */
    bool main_settled;
    bool sub_settled;

    uint8_t id[ML_ID_ITEM_MAX];
    size_t id_length;
};

struct ml_station;

/* ML_PENDING, ML_COMPLETE or ML_REFUSED. */
enum ml_verdict ml_transaction_judge(const struct ml_station *station,
                                     struct ml_transaction *transaction, const uint8_t *response);

/* Offers a waiting request to its station, which may take it, fail it or leave it waiting. */
void ml_acyclic_offer(struct ml_station *station, struct request *request);

/* Drops the request if nobody wants it any more, or if a halt has made it void. */
void ml_acyclic_prune(struct ml_station *station);

/* Stops sending the request for now. */
void ml_acyclic_suspend(struct ml_station *station);

/* Fails the request with the station's error. */
void ml_acyclic_abort(struct ml_station *station);

/*
 * These fail the raw commands that may move something, so that none is sent after an interruption:
 * the one that a station has taken, and those that wait for a node, or for any with ML_BROADCAST.
 */
void ml_acyclic_fail_move(struct ml_station *station, fm_status status, const char *cause);
void ml_acyclic_fail_waiting_moves(fm_network *network, unsigned node, fm_status status,
                                   const char *cause);

/* The name of a command of servo.h that the station has yet to complete, or NULL. */
const char *ml_acyclic_open_servo_command(const struct ml_station *station);

/* These write the request's command into the station's payload, if it is to go there now. */
bool ml_acyclic_put_main(struct ml_station *station);
bool ml_acyclic_put_sub(struct ml_station *station);

/* Takes in any response. Returns whether the request had the main slot. */
bool ml_acyclic_respond(struct ml_station *station, const uint8_t *response);

/* Takes in the echo of a cyclic command. */
void ml_acyclic_settle(struct ml_station *station, const uint8_t *response, bool is_resting);

#endif
